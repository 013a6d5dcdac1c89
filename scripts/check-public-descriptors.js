// Checks the built reader against a folder of beans.xml files from other projects.
// The folder's expected.json maps each file name to { result } or to { error: reason }, with excludes as names only.
// Usage: node scripts/check-public-descriptors.js <folder> [entry point, by default dist/esm/index.js]
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';

const [folder, entry] = process.argv.slice(2);
if (folder === undefined) {
  console.error('Usage: node scripts/check-public-descriptors.js <folder> [entry point]');
  process.exit(2);
}

const library = entry === undefined ? new URL('../dist/esm/index.js', import.meta.url) : pathToFileURL(entry);
const { parseBeansXml, DeploymentError } = await import(library.href);
const expectations = JSON.parse(readFileSync(path.join(folder, 'expected.json'), 'utf8'));

function differenceIn(file) {
  const expected = expectations[file];
  if (expected === undefined) return 'expected.json does not list it';
  let read;
  try {
    read = parseBeansXml(readFileSync(path.join(folder, file)), file);
  } catch (error) {
    if (!(error instanceof DeploymentError)) return error.stack;
    return expected.error === undefined ? error.message : undefined;
  }
  if (expected.error !== undefined) return `it was accepted, but should be refused: ${expected.error}`;
  const actual = { ...read, excludes: read.excludes.map(({ name }) => name) };
  const wrong = Object.keys(expected.result).filter((key) => !isDeepStrictEqual(actual[key], expected.result[key]));
  const describe = (key) => `${key} is ${JSON.stringify(actual[key])}, not ${JSON.stringify(expected.result[key])}`;
  return wrong.length === 0 ? undefined : wrong.map(describe).join('; ');
}

const files = new Set([...Object.keys(expectations), ...readdirSync(folder).filter((file) => file.endsWith('.xml'))]);
let failures = 0;
for (const file of files) {
  const difference = differenceIn(file);
  if (difference === undefined) continue;
  failures++;
  console.error(`${file}: ${difference}`);
}
console.log(`${files.size - failures} of ${files.size} descriptors gave the expected result.`);
process.exitCode = failures > 0 || files.size === 0 ? 1 : 0;
