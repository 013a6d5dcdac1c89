import { existsSync } from 'node:fs';
import path from 'node:path';

/** A page of the installed manual, as a path that opens from the working directory. A workspace installs it higher up. */
export function manualPage(page: string): string {
  const installed = `node_modules/nestjs-cdi/docs/${page}`;
  for (let up = ''; ; up += '../') {
    if (existsSync(up + installed)) return up + installed;
    if (path.resolve(up) === path.resolve(up, '..')) return installed;
  }
}
