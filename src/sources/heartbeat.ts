/** A count that a source's thread raises whenever a file call has returned. While it stands still, the folder hangs. */
let count: Int32Array = new Int32Array(1);

export function shareHeartbeat(shared: Int32Array): void {
  count = shared;
}

export function beat(): void {
  (count[0] as number)++;
}
