import type { ComponentChildren, VNode } from "preact";

interface NoticeProps {
  readonly title: string;
  readonly id?: string;
  readonly children?: ComponentChildren;
}

/** Stands where there is nothing to show, and says why. */
export const Notice = ({ title, id, children }: NoticeProps): VNode => (
  <div class="card notice" id={id} role="status">
    <strong>{title}</strong>
    <p class="muted message">{children}</p>
  </div>
);
