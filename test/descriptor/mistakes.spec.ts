import { describe, expect, it } from '@jest/globals';
import { parseBeansXml } from 'nestjs-cdi';
import { intercepting, refusalOf } from './support.js';

const scanning = (content: string) => `<beans><scan>${content}</scan></beans>`;

describe('a mistake in beans.xml', () => {
  it('is reported with all the others, each with its place, its line and a fix', () => {
    const xml = [
      '<beans bean-discovery-mode="anotated">',
      '  <interceptor/>',
      '  <decorators>',
      '    <class>Audit</class>',
      '    <class>Audit</class>',
      '  </decorators>',
      '</beans>',
    ].join('\n');
    expect(() => parseBeansXml(xml, 'beans.test.xml')).toThrow(
      new Error(`CDI deployment failed with 3 problems (beans.test.xml)

1) [invalid-descriptor] "anotated" is not a discovery mode.
   At         beans.test.xml:1:8
   Line       <beans bean-discovery-mode="anotated">
   Fix        Did you mean "annotated"?
   More       node_modules/nestjs-cdi/docs/problems.md#invalid-descriptor

2) [invalid-descriptor] <interceptor> is not allowed in <beans>.
   At         beans.test.xml:2:3
   Line       <interceptor/>
   Fix        Did you mean <interceptors>?
   More       node_modules/nestjs-cdi/docs/problems.md#invalid-descriptor

3) [invalid-descriptor] Audit is listed twice in <decorators>.
   At         beans.test.xml:5:5
   Line       <class>Audit</class>
   Fix        Remove one of them. The first is on line 4.
   More       node_modules/nestjs-cdi/docs/problems.md#invalid-descriptor`),
    );
  });

  // The caret marks where the problem must point.
  it.each([
    ['another root', '^<Beans/>', 'not <beans>'],
    ["Spring's beans.xml", '^<beans xmlns="http://www.springframework.org/schema/beans"/>', "is not CDI's"],
    ['a misspelt attribute', '<beans ^bean-discover-mode="all"/>', 'Did you mean bean-discovery-mode?'],
    ['an element named like a prototype key', '<beans>^<constructor/></beans>', 'Use <interceptors> or'],
    ['an attribute named like one', '<beans ^__proto__="a"/>', 'no attribute __proto__'],
    ['a class outside a section', '<beans>^<class>A</class></beans>', 'Move it directly into <interceptors>'],
    ['a stereotype among interceptors', intercepting('^<stereotype>A</stereotype>'), 'into <alternatives>'],
    ['a name without <class>', intercepting('<class>A</class><!-- b --> ^B '), 'Write <class>B</class>'],
    ['a pattern without <exclude>', scanning('^a.*'), 'Write <exclude name="a.*"/>'],
    ['text in <trim>', '<beans bean-discovery-mode="all"><trim>^false</trim></beans>', 'not allowed directly'],
    ['an empty class', intercepting('^<class> </class>'), 'A name is empty'],
    ['two names in one', intercepting('^<class>A, B</class>'), 'one name per entry'],
    ['a file name', intercepting('^<class>acme.Tx.class</class>'), 'not its file'],
    ['a wildcard in a class', intercepting('^<class>acme.*</class>'), 'Only an exclude takes wildcards'],
    ['an invisible character', intercepting('^<class>A\u200b</class>'), 'A\\u{200b}'],
    ['a duplicate (XML-15)', intercepting('<class>É</class>^<class> E\u0301</class>'), 'listed twice'],
    [
      'a duplicate in a repeated section (XML-15)',
      intercepting('<class>A</class></interceptors><interceptors>^<class>A</class>'),
      'listed twice',
    ],
    ['an exclude without a name', scanning('^<exclude/>'), '<exclude> has no name'],
    ['a condition without one', scanning('<exclude name="A">^<if-system-property/></exclude>'), 'has no name'],
    ['a misspelt condition', scanning('<exclude name="A">^<if-class-availble/></exclude>'), '<if-class-available>?'],
    ['an inner wildcard (XML-10)', scanning('<exclude ^name="a.*.B"/>'), 'not an exclude pattern'],
    ['a partial wildcard (XML-10)', scanning('<exclude ^name="Mock*"/>'), 'not an exclude pattern'],
    ['a bare wildcard (XML-10)', scanning('<exclude ^name="**"/>'), 'not an exclude pattern'],
    ['a DOCTYPE', '^<!DOCTYPE beans [<!ENTITY a "A">]><beans/>', 'A DOCTYPE is not allowed'],
    ['an HTML entity', intercepting('<class>Caf^&eacute;</class>'), '"&eacute;" is not a reference'],
    ['a reference to no character', intercepting('<class>^&#x110000;</class>'), 'is not a reference'],
    ['a bare ampersand', '<beans version="a ^& b"/>', '&amp;'],
    ['a second root', '<beans/>^<beans/>', 'after the root element'],
    ['trailing text', '<beans/> ^-->', 'text outside the root'],
    ['JSON', '^{ "interceptors": [] }', 'A descriptor is XML'],
    ['a wrong end tag', '<beans><scan>^</beans>', 'Close that element with </scan>'],
    ['an end tag too many', '<beans/>^</beans>', 'closes nothing'],
    ['a tag without its end', '<beans><scan^ <exclude name="A"/></scan></beans>', 'End it with ">"'],
    ['curly quotes', '<beans ^version=“4.0”/>', 'straight quote'],
    ['a repeated attribute', '<beans version="4.0" ^version="4.0"/>', 'written twice'],
    ['attributes without a space', '<beans version="4.0"^xmlns=""/>', 'Put a space'],
    ['an undeclared prefix', '<beans ^xsi:schemaLocation="a"/>', 'Add xmlns:xsi='],
    ['an open comment', '<beans/>^<!-- a', 'never closed'],
    ['a comment that hides an entry', intercepting('^<!-- a -><class>A</class><!-- b -->'), 'before the next one'],
    ['an open declaration', '^<?xml version="1.0"><beans/><?a?>', 'End it with "?>"'],
    ['a file cut between tags', '<beans>^<decorators><class>A</class>', 'check that the file is complete'],
    ['a file cut in a tag', '<beans><decorators></dec^', 'Check that the file is complete'],
  ])('is found: %s', (_, marked, message) => {
    const { problems } = refusalOf(marked.replace('^', ''));
    expect(problems).toEqual([{ code: 'invalid-descriptor', message: expect.stringContaining(message) }]);
    expect(problems[0].message).toContain(`beans.xml:1:${marked.indexOf('^') + 1}\n`);
  });

  it('is found wherever the file is cut', () => {
    const xml = '<beans version="4.0"><!-- a --><decorators><class><![CDATA[A]]></class></decorators></beans>';
    for (let length = 1; length < xml.length; length++) {
      expect(refusalOf(xml.slice(0, length)).message).toContain('that the file is complete');
    }
  });

  it('cannot drive the terminal', () => {
    const { message } = refusalOf(intercepting('<class>\x1b[2J\u202e</class>'));
    expect(message).toContain('<class>\\u{1b}[2J\\u{202e}</class>');
    expect(message.replaceAll('\n', '')).not.toMatch(/\p{C}/u);
  });

  it('shows only its surroundings on a very long line', () => {
    const comment = `<!--${'-x'.repeat(5000)}-->`;
    const { message } = refusalOf(`<beans>${comment}<oops/>${comment}</beans>`);
    expect(message).toMatch(/Line +\.\.\..{30,50}<oops\/>.{50,80}\.\.\.\n/);
  });
});

describe('the limits of beans.xml', () => {
  it('allow 1 MiB and no more', () => {
    expect(() => parseBeansXml('<beans/>'.padEnd(2 ** 20))).not.toThrow();
    expect(refusalOf('<beans/>'.padEnd(2 ** 20 + 1)).message).toContain('limit of 1 MiB');
  });

  it('allow 32 levels and no more', () => {
    const nested = (levels: number) =>
      `<beans xmlns:a="a">${'<a:a>'.repeat(levels - 1)}${'</a:a>'.repeat(levels - 1)}</beans>`;
    expect(() => parseBeansXml(nested(32))).not.toThrow();
    expect(refusalOf(nested(33)).message).toContain('limit of 32 levels');
  });

  it('allow names of 1000 characters and no more', () => {
    const naming = (length: number) => intercepting(`<class>${'A'.repeat(length)}</class>`);
    expect(() => parseBeansXml(naming(1000))).not.toThrow();
    expect(refusalOf(naming(1001)).message).toContain('limit of 1000 characters');
  });

  it('list 100 errors and say that there are more', () => {
    const { problems } = refusalOf(intercepting(Array.from({ length: 500 }, (_, n) => `<a${n}/>`).join('')));
    expect(problems).toHaveLength(101);
    expect(problems[100].message).toContain('more than 100 errors');
  });

  it('never let warnings crowd out an error', () => {
    expect(refusalOf(`<beans>${'<allowProxying/>'.repeat(200)}<oops/></beans>`).message).toContain('<oops> is not');
  });
});
