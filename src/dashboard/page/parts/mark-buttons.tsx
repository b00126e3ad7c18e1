import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { longestNote, type MarkRequest, type RunRow } from "../../run-protocol.js";
import { post } from "../core/ask.js";
import { counted } from "../core/words.js";
import { Dialog } from "./dialog.js";

type Action = "Exclude" | "Include" | "Note";

interface MarkProps {
  readonly source: string;
  readonly files: readonly string[];
  /** How the files are marked now, if that is known of all. */
  readonly marks: readonly Pick<RunRow, "exclude" | "note">[] | undefined;
  readonly onMarked: () => void;
}

const meanings: Readonly<Record<Action, string>> = {
  Exclude: "The results leave every table, summary and plot until you include them again. Raw files are not touched.",
  Include: "The results come back into every table, summary and plot.",
  Note: "The note is kept beside the steering file. It changes no result.",
};

function MarkDialog(props: MarkProps & { action: Action; onClose: () => void }): VNode {
  const { source, files, marks, action, onMarked, onClose } = props;
  const notes = new Set(marks?.map(({ note }) => note ?? ""));
  const [shared] = notes.size === 1 ? notes : [];
  const [note, setNote] = useState(shared ?? "");
  const [outcome, setOutcome] = useState<{ saving?: true; error?: string }>({});
  const save = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (outcome.saving) return;
    setOutcome({ saving: true });
    const request: MarkRequest = {
      source,
      files,
      exclude: action === "Note" ? undefined : action === "Exclude",
      // A field that was left alone must not wipe the runs' different notes.
      note: note === (shared ?? "") ? undefined : note.trim(),
    };
    try {
      if (request.exclude !== undefined || request.note !== undefined) await post("marks", request);
      onClose();
      onMarked();
    } catch (error) {
      setOutcome({ error: (error as Error).message });
    }
  };
  const subject = files.length === 1 ? files[0] : counted(files.length, "run");
  return (
    <Dialog id="mark" title={action === "Note" ? `Note on ${subject}` : `${action} ${subject}`} onClose={onClose}>
      <form onSubmit={save}>
        <p class="muted">{meanings[action]}</p>
        <label>
          {shared === undefined ? "Note, in place of any that they have" : "Note"}
          <textarea
            autofocus
            rows={3}
            maxLength={longestNote}
            value={note}
            onInput={({ currentTarget }) => setNote(currentTarget.value)}
          />
        </label>
        <div class="bar">
          <p class="grow toned bad message" role="alert">
            {outcome.error}
          </p>
          <button type="submit" class="primary" aria-disabled={outcome.saving}>
            {action === "Note" ? "Save" : action}
          </button>
        </div>
      </form>
    </Dialog>
  );
}

export function MarkButtons(props: MarkProps): VNode {
  const [action, setAction] = useState<Action>();
  const { marks } = props;
  const actions: Action[] = [
    ...(marks?.every(({ exclude }) => exclude) ? [] : (["Exclude"] as const)),
    ...(marks?.every(({ exclude }) => !exclude) ? [] : (["Include"] as const)),
    "Note",
  ];
  return (
    <>
      {actions.map((offered) => (
        <button type="button" onClick={() => setAction(offered)}>
          {offered}…
        </button>
      ))}
      {action && <MarkDialog {...props} action={action} onClose={() => setAction(undefined)} />}
    </>
  );
}
