import { byId } from "./dom.js";
import { showHeader, showLost } from "./header.js";
import { showOverview } from "./overview.js";
import { fitMonitor } from "./plots.js";
import { follow } from "./server.js";
import { leaveTables, showTables } from "./tables.js";
import { updateAges } from "./words.js";

/** The address holds the view, so that it can be bookmarked, or opened by a kiosk. */
function route(): void {
  const [name, query] = location.hash.slice(1).split("?");
  const view = name === "tables" || name === "monitor" ? name : "overview";
  byId("overview").hidden = view === "tables";
  byId("tables").hidden = view !== "tables";
  document.body.classList.toggle("monitor", view === "monitor");
  for (const link of document.querySelectorAll<HTMLAnchorElement>("header a"))
    link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
  if (view !== "monitor" && document.fullscreenElement) void document.exitFullscreen();
  if (view === "tables") void showTables(Object.fromEntries(new URLSearchParams(query)));
  else leaveTables();
  scrollTo(0, 0);
}

const leaveMonitor = (): void => {
  if (location.hash === "#monitor") location.assign("#overview");
};

// Where a browser refuses, as on phones, the plots still fill its window.
byId("monitor-link").addEventListener("click", () => document.documentElement.requestFullscreen?.().catch(() => {}));
document.addEventListener("fullscreenchange", () => document.fullscreenElement || leaveMonitor());
addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog[open]") && leaveMonitor());
addEventListener("hashchange", route);
addEventListener("resize", fitMonitor);
setInterval(updateAges, 1000);

route();
follow((snapshot) => {
  showHeader(snapshot);
  showOverview(snapshot);
}, showLost);
