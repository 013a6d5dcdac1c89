import { MOST_LEVELS, MOST_NODES } from '../limits.js';
import { shown } from '../place.js';
import { readEndTag, readStartTag, resolveReferences, type StartTag } from './markup.js';
import { XmlSyntaxError } from './syntax-error.js';

/** The positions that the parser does not give. */
export interface Outline extends StartTag {
  /** Where the element's own text, other than space, begins. */
  textOffset?: number;
}

export interface CheckedXml {
  /** The text for the parser, in which every element is still at its offset. */
  readonly text: string;
  /** By the offset of each element. */
  readonly outlines: ReadonlyMap<number, Outline>;
}

/**
 * fast-xml-parser accepts malformed XML and drops what it cannot place. Its validator is deprecated, passes a second
 * root or an open comment, and puts most truncations on line 1. So nothing reaches the parser without this one pass.
 */
export function checkWellFormed(text: string): CheckedXml {
  return new Checker(text).check();
}

class Checker {
  private readonly outlines = new Map<number, Outline>();
  private readonly open: Outline[] = [];
  private nodes = 0;

  constructor(private readonly text: string) {}

  check(): CheckedXml {
    const { text } = this;
    const nul = text.indexOf('\0');
    if (nul >= 0) {
      const fix = 'Save the file as UTF-8. To have UTF-16 recognised, pass its bytes, not a string.';
      throw new XmlSyntaxError(nul, 'The file holds a zero byte, so it is damaged or is not text.', fix);
    }
    let checked = '';
    for (let at = 0, end; at < text.length; at = end) {
      end = this.step(at);
      // The parser pairs quotes inside a processing instruction, and would read past its end to do so.
      checked += text.startsWith('<?', at) ? `<?${'x'.repeat(end - at - 4)}?>` : text.slice(at, end);
    }
    const unclosed = this.open.at(-1);
    if (unclosed !== undefined) {
      const name = shown(unclosed.name);
      const fix = `Add </${name}>, or check that the file is complete.`;
      throw new XmlSyntaxError(unclosed.offset, `The file ends before <${name}> is closed.`, fix);
    }
    return { text: checked, outlines: this.outlines };
  }

  /** Checks the construct at `at`, and returns the offset after it. */
  private step(at: number): number {
    const { text } = this;
    if (text[at] !== '<') return this.characters(at);
    if (text[at + 1] !== '/') this.count(at);
    if (text.startsWith('<!--', at)) return this.comment(at);
    if (text.startsWith('<?', at)) return this.instruction(at);
    if (text.startsWith('<![CDATA[', at)) return this.cdata(at);
    if (text.startsWith('</', at)) return this.endTag(at);
    if (text.slice(at, at + 9).toUpperCase() === '<!DOCTYPE') {
      const fix = 'Remove it. beans.xml has no DTD, and entities are never expanded.';
      throw new XmlSyntaxError(at, 'A DOCTYPE is not allowed.', fix);
    }
    return this.startTag(at);
  }

  /** Each node costs the parser far more memory than its few bytes, so the size of the file is not limit enough. */
  private readonly count = (at: number): void => {
    if (++this.nodes <= MOST_NODES) return;
    const summary = `The file has more than the limit of ${MOST_NODES} elements, attributes and comments.`;
    throw new XmlSyntaxError(
      at,
      summary,
      'Check that this is the right file. A pattern can exclude many classes at once.',
    );
  };

  private characters(at: number): number {
    const next = this.text.indexOf('<', at);
    const characters = this.text.slice(at, next < 0 ? undefined : next);
    this.noteText(characters, at);
    resolveReferences(characters, at);
    return at + characters.length;
  }

  private comment(at: number): number {
    const end = this.skip(at, '<!--', '-->', 'comment');
    // XML forbids any "--" here. A row of dashes is harmless, but a comment that lost its end would hide entries.
    if (this.text.slice(at + 1, end).includes('<!--')) {
      const fix = 'End it with "-->". Comments cannot be nested.';
      throw new XmlSyntaxError(at, 'A comment is not closed before the next one begins.', fix);
    }
    return end;
  }

  private cdata(at: number): number {
    const end = this.skip(at, '<![CDATA[', ']]>', 'CDATA section');
    const start = at + '<![CDATA['.length;
    this.noteText(this.text.slice(start, end - ']]>'.length), start);
    return end;
  }

  private instruction(at: number): number {
    const end = this.skip(at, '<?', '?>', 'declaration');
    // Any other instruction may hold a "<". A declaration that does has lost its "?", and would swallow elements.
    if (/^<\?xml\s[^<]*</i.test(this.text.slice(at, end))) {
      throw new XmlSyntaxError(at, 'A declaration is not closed before the next tag.', 'End it with "?>".');
    }
    return end;
  }

  private noteText(characters: string, at: number): void {
    const first = characters.search(/\S/);
    if (first < 0) return;
    const parent = this.open.at(-1);
    if (parent === undefined) {
      const fix = 'A descriptor is XML: one <beans> element, with only comments around it.';
      throw new XmlSyntaxError(at + first, 'There is text outside the root element.', fix);
    }
    parent.textOffset ??= at + first;
  }

  private startTag(at: number): number {
    const tag = readStartTag(this.text, at, this.count);
    if (this.open.length === 0 && this.outlines.size > 0) {
      const fix = 'Move everything inside one <beans> element.';
      throw new XmlSyntaxError(at, `<${shown(tag.name)}> comes after the root element has ended.`, fix);
    }
    if (this.open.length === MOST_LEVELS) {
      const summary = `Elements are nested deeper than the limit of ${MOST_LEVELS} levels.`;
      throw new XmlSyntaxError(at, summary, 'Check for missing end tags. A descriptor needs four levels at most.');
    }
    this.outlines.set(at, tag);
    if (!tag.selfClosing) this.open.push(tag);
    return tag.end;
  }

  private endTag(at: number): number {
    const { name, end } = readEndTag(this.text, at);
    const start = this.open.pop();
    if (start === undefined) throw new XmlSyntaxError(at, `</${shown(name)}> closes nothing.`, 'Remove it.');
    if (start.name === name) return end;
    const line = this.text.slice(0, start.offset).split('\n').length;
    const summary = `</${shown(name)}> does not match <${shown(start.name)}>, which was opened on line ${line}.`;
    throw new XmlSyntaxError(at, summary, `Close that element with </${shown(start.name)}>.`);
  }

  private skip(at: number, opening: string, closing: string, kind: string): number {
    const found = this.text.indexOf(closing, at + opening.length);
    if (found >= 0) return found + closing.length;
    const fix = `End it with "${closing}", or check that the file is complete.`;
    throw new XmlSyntaxError(at, `A ${kind} is never closed.`, fix);
  }
}
