// The command and each thread load this first. Node has a compile cache from version 22.8.
import nodeModule from "node:module";
import { cacheFolder } from "./cache-folder.js";

const { enableCompileCache } = nodeModule as { enableCompileCache?(folder: string): unknown };
const folder = enableCompileCache && cacheFolder();
if (folder) enableCompileCache(folder);
