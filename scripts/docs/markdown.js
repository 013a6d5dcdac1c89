import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';

/** A fenced code block: its language, the flags after that, and its code. */
export const FENCE = /^```(\w*)([^\n]*)\n(.*?)^```\r?$/gms;

const proseOf = (page) => readFileSync(page, 'utf8').replace(FENCE, '');

/** The anchors that GitHub gives to a page's headings. It numbers repeated ones. */
function anchorsOf(page) {
  const counts = new Map();
  return (proseOf(page).match(/^#+ .*/gm) ?? []).map((heading) => {
    const anchor = heading
      .replace(/^#+ /, '')
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_\- ]/gu, '')
      .replaceAll(' ', '-');
    const earlier = counts.get(anchor) ?? 0;
    counts.set(anchor, earlier + 1);
    return earlier === 0 ? anchor : `${anchor}-${earlier}`;
  });
}

const PACKED = ['README.md', 'LICENSE', ...JSON.parse(readFileSync('package.json', 'utf8')).files];
const isPacked = (file) => PACKED.some((entry) => file === entry || file.startsWith(entry + path.sep));

/**
 * A message for each link to a file or heading that does not exist, in the repository or in the installed package.
 * Links to other sites are not followed.
 */
export function brokenLinksOf(page) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  const links = [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm)].map((match) => match[1] ?? match[2]);
  return links.flatMap((link) => {
    if (/^[a-z]+:/.test(link)) return [];
    const [file, anchor] = link.split('#');
    const target = file ? path.join(path.dirname(page), file) : page;
    if (!existsSync(target)) return `${page} links to ${file}, which does not exist.`;
    if (isPacked(page) && !isPacked(target)) return `${page} links to ${file}, which is not in the package.`;
    const isMissing = anchor && target.endsWith('.md') && !anchorsOf(target).includes(anchor);
    return isMissing ? `${page} links to ${link}, which is no heading.` : [];
  });
}
