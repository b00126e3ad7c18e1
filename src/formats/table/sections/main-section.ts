import type { Section } from "./section.js";

/** What is compared of two tables. */
export type Size = Pick<Section, "kind" | "firstLine" | "rowCount" | "width" | "header">;

const cellsIn = ({ kind, rowCount, width }: Size): number => rowCount * (kind === "plate" ? 1 : width);

/**
 * Whether `other` is a mere appendage of `main`: a small table above it, such as a calibration, or a few lines of
 * results beside a plate. One below it is a footer only where `main` was read past it, and is far longer.
 */
export function outweighs(main: Size, other: Section, wasReadPast: boolean): boolean {
  const isAbove = other.firstLine < main.firstLine;
  if (other.kind === "plate")
    return other.standing === "minor"
      ? main.kind === "plate" || main.rowCount >= 20
      : main.kind === "table" && isAbove && wasReadPast && cellsIn(main) >= 5 * cellsIn(other);
  if (other.standing === "minor") return true;
  if (main.kind === "plate") return other.rowCount <= 2 || cellsIn(other) * 2 <= cellsIn(main);
  if (other.header && other.header.cells.join() === main.header?.cells.join()) return false;
  if (other.width === main.width && other.standing === "major" && !(wasReadPast && main.header)) return false;
  if (other.header && !main.header && !wasReadPast) return false;
  if (other.standing === "weak") {
    const isSettings = other.width <= 2 || other.header === undefined;
    if (isAbove) return isSettings || main.rowCount >= other.rowCount;
    if (isSettings && other.title === undefined) return true;
  }
  if (isAbove) return other.rowCount < 20 && main.rowCount >= 2 * other.rowCount && cellsIn(main) >= cellsIn(other);
  return wasReadPast && main.rowCount >= 5 * other.rowCount;
}

/** The section that outweighs all others, if one does. */
export function mainSection(sections: readonly Section[]): Section | undefined {
  const byStanding = (standing: Section["standing"]): Section[] =>
    sections.filter((section) => section.standing === standing && (section.kind !== "report" || standing === "major"));
  const [major, weak] = [byStanding("major"), byStanding("weak")];
  if (major.length + weak.length === 0) return byStanding("minor").length === 1 ? byStanding("minor")[0] : undefined;
  const largest = (major.length > 0 ? major : weak).reduce((a, b) => (cellsIn(b) > cellsIn(a) ? b : a));
  const candidates = [largest, ...major.filter(({ kind }) => kind === "plate").slice(0, 1)];
  return candidates.find((main) => sections.every((other) => other === main || outweighs(main, other, false)));
}
