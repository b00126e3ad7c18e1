export const style = `
:root { color-scheme: light dark; --page: #fff; --card: #f3f5f8; --line: #dce1e8; --text: #19212c; --muted: #5a6676;
  --accent: #1f63c6; --good: #17733d; --warn: #8f5a00; --bad: #bd2a2a; font: 15px/1.45 system-ui, sans-serif; }
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #0f141a; --card: #19202a; --line: #2e3846; --text: #e4e9f0; --muted: #9aa7b8;
    --accent: #7db2ff; --good: #5ccb8a; --warn: #eab552; --bad: #ff8a84; }
}
* { box-sizing: border-box; }
body { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem 3rem; background: var(--page); color: var(--text); overflow-wrap: anywhere; }
h1, p, ul, figure, pre { margin: 0; }
h1 { font-size: 1.7rem; line-height: 1.2; }
h2 { margin: 2.2rem 0 0.7rem; padding-bottom: 0.2rem; border-bottom: 1px solid var(--line); font-size: 1.25rem; }
h3 { margin: 1.3rem 0 0.4rem; font-size: 1rem; }
h3 span { font-weight: 400; }
h2, h3, h2 + p, h3 + p { break-after: avoid; }
header p, section > p, details { margin-top: 0.5rem; }
a, summary { color: var(--accent); }
summary { cursor: pointer; }
nav ul { margin-top: 0.9rem; padding-left: 1.1rem; }
nav a { margin-right: 0.7rem; }
.muted, figcaption { color: var(--muted); }
.good { --tone: var(--good); } .warn { --tone: var(--warn); } .bad { --tone: var(--bad); } .plain { --tone: var(--line); }
b.good, b.warn, b.bad { color: var(--tone); }
.flag { padding: 0 0.5em; border: 1px solid; border-radius: 1em; font-size: 0.8rem; white-space: nowrap; }
.verdict, .findings li { padding: 0.45rem 0.8rem; border-left: 4px solid var(--tone); background: var(--card); break-inside: avoid; }
.verdict { margin-top: 0.9rem; }
.findings { padding: 0; list-style: none; }
.findings li + li { margin-top: 0.35rem; }
.message, td.text { white-space: pre-wrap; }
figure { margin-bottom: 0.6rem; break-inside: avoid; }
figcaption { font-size: 0.85rem; }
img { display: block; max-width: 100%; max-height: 32rem; border-radius: 4px; background: #fff; }
.several { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr)); gap: 0.4rem 1rem; }
/* A shade at the right edge shows that there are more columns. */
.scroll { margin-bottom: 0.8rem; overflow-x: auto; background: linear-gradient(var(--page), var(--page)) right / 1rem 100% no-repeat local,
  linear-gradient(to left, #8888, transparent) right / 0.6rem 100% no-repeat; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 0.2rem 0.7rem; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
th { background: var(--card); }
th span { font-weight: 400; }
tr { break-inside: avoid; }
.number { text-align: right; }
td.number, time { white-space: nowrap; }
.lines { padding: 0.6rem 0.8rem; border-radius: 4px; background: var(--card); }
pre { font: 0.82rem/1.5 ui-monospace, monospace; white-space: pre-wrap; text-indent: 1.5em hanging each-line; }
.on-paper { display: none; }
@media screen { .many pre { content-visibility: auto; contain-intrinsic-size: auto 615rem; } }
@page { margin: 16mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt system-ui, sans-serif; color: #5a6676; } }
@media print {
  :root { color-scheme: light; font-size: 9.5pt; }
  body { max-width: none; padding: 0; }
  nav { display: none; }
  summary { color: var(--muted); }
  details:not([open]) .on-paper { display: inline; }
  img { max-height: 90mm; }
  .several { grid-template-columns: 1fr 1fr; }
  .scroll { overflow: visible; background: none; }
  .long { overflow-wrap: anywhere; }
  tbody tr:nth-child(-n + 3), tbody tr:nth-last-child(-n + 2) { break-before: avoid; }
  th, td { padding: 0.1rem 0.5rem; }
  .lines { padding: 0; background: none; }
}`;
