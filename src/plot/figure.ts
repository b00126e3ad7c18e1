/** A Vega-Lite specification, or a part of one. */
export type Spec = Record<string, unknown>;

/** A plot that is ready to be rendered. Code may change its specification before that. */
export interface Figure {
  /** Vega-Lite: a single view, or for `row` and `col` a `concat` of panels. The rows are in `datasets`. */
  spec: Spec;
}
