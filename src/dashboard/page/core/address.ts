import { useEffect, useState } from "preact/hooks";

/** A list repeats its name, and undefined leaves it out. */
export type Choices = Readonly<Record<string, string | readonly string[] | undefined>> | URLSearchParams;

export interface Address {
  readonly view: string;
  readonly query: URLSearchParams;
}

/** Every view is given the choices in its address, and keeps them nowhere else, so that the address can be sent on. */
export interface ViewProps {
  readonly query: URLSearchParams;
}

export function changed(query: URLSearchParams, changes: Choices): URLSearchParams {
  if (changes instanceof URLSearchParams) return changes;
  const result = new URLSearchParams(query);
  for (const [name, values] of Object.entries(changes)) {
    result.delete(name);
    for (const value of [values ?? []].flat()) result.append(name, value);
  }
  return result;
}

/** Addresses are relative, so that a proxy may serve the page below any path. */
export function address(path: string, choices: Choices = {}): string {
  const query = String(changed(new URLSearchParams(), choices));
  return query ? `${path}?${query}` : path;
}

export const linkTo = (view: string, choices: Choices = {}): string => address(`#${view}`, choices);

/** With `replace`, as for typing or zooming, the Back button passes over the change. */
export function go(view: string, choices: Choices, how: "assign" | "replace" = "assign"): void {
  location[how](linkTo(view, choices));
}

export function currentAddress(): Address {
  const [, view = "", query] = /^#?([^?]*)(.*)$/s.exec(location.hash) ?? [];
  return { view, query: new URLSearchParams(query) };
}

/** Changes some choices of the view that is shown. */
export function choose(changes: Choices, how?: "assign" | "replace"): void {
  const { view, query } = currentAddress();
  go(view, changed(query, changes), how);
}

export function useAddress(): Address {
  const [current, setCurrent] = useState(currentAddress);
  useEffect(() => {
    const update = (): void => setCurrent(currentAddress());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return current;
}
