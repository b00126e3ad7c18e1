import { serveProcess } from "../../executors/pool/process-transport.js";

serveProcess(new URL("./item-thread.js", import.meta.url));
