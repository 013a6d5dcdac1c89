import { describe, expect, it } from '@jest/globals';
import { parseBeansXml } from 'nestjs-cdi';
import { intercepting, NOTHING, warningsOf } from './support.js';

describe('parseBeansXml', () => {
  it('reads every section, in any order (XML-16)', () => {
    const xml = `
      <beans bean-discovery-mode="all">
        <trim/>
        <scan>
          <exclude name="com.acme.debug.**"/>
          <exclude name="Mailer">
            <if-system-property name="offline"/>
            <if-class-available name="Outbox"/>
            <if-class-not-available name="Smtp"/>
            <if-system-property name="region" value=""/>
          </exclude>
        </scan>
        <alternatives><stereotype>Mock</stereotype><class>Cheque</class></alternatives>
        <decorators><class>Outer$Audit</class></decorators>
        <interceptors><class>Tx</class><class>Secure</class></interceptors>
      </beans>`;
    expect(parseBeansXml(xml)).toStrictEqual({
      discoveryMode: 'all',
      trim: true,
      interceptors: ['Tx', 'Secure'],
      decorators: ['Outer$Audit'],
      alternatives: ['Cheque'],
      alternativeStereotypes: ['Mock'],
      excludes: [
        { name: 'com.acme.debug.**' },
        {
          name: 'Mailer',
          ifClassAvailable: ['Outbox'],
          ifClassNotAvailable: ['Smtp'],
          ifSystemProperty: [{ name: 'offline' }, { name: 'region', value: '' }],
        },
      ],
    });
    expect(warningsOf(xml)).toEqual([]);
  });

  it.each(['', ' \r\n\t', '<!-- none -->', '<?xml version="1.0"?>', '<beans/>'])(
    'reads %j as empty (XML-04)',
    (xml) => {
      expect(parseBeansXml(xml)).toEqual(NOTHING);
      expect(parseBeansXml(Buffer.from(xml))).toEqual(NOTHING);
    },
  );

  it.each([
    ['1.0', 'http://java.sun.com/xml/ns/javaee'],
    ['1.1', 'http://xmlns.jcp.org/xml/ns/javaee'],
    ['2.0', 'http://xmlns.jcp.org/xml/ns/javaee'],
    ['3.0', 'https://jakarta.ee/xml/ns/jakartaee'],
    ['5.0', 'https://jakarta.ee/xml/ns/jakartaee'],
    ['4.1', ''],
  ])('reads version %s in "%s" as annotated (XML-05, XML-17)', (version, namespace) => {
    const xml = `<beans xmlns="${namespace}" version="${version}" xsi:schemaLocation="a b"
      xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><decorators><class>A</class></decorators></beans>`;
    expect(parseBeansXml(xml)).toEqual({ ...NOTHING, decorators: ['A'] });
    expect(warningsOf(xml)).toEqual([]);
  });

  it('reads prefixed elements and attributes by their namespace', () => {
    const xml = `<c:beans xmlns:c="https://jakarta.ee/xml/ns/jakartaee" c:bean-discovery-mode="none">
      <c:decorators><c:class>A</c:class></c:decorators></c:beans>`;
    expect(parseBeansXml(xml)).toEqual({ ...NOTHING, discoveryMode: 'none', decorators: ['A'] });
  });

  it('takes the mode in any letter case (XML-17)', () => {
    expect(parseBeansXml('<beans bean-discovery-mode=" ALL "/>').discoveryMode).toBe('all');
  });

  it('joins repeated sections (XML-16)', () => {
    const xml = intercepting('<class>A</class></interceptors><decorators/><interceptors><class>B</class>');
    expect(parseBeansXml(xml).interceptors).toEqual(['A', 'B']);
  });

  it.each([
    ['space', '\n  Café\u00a0\n', 'Café'],
    ['CDATA', 'C<![CDATA[af]]>é', 'Café'],
    ['references', 'C&#97;f&#xE9;', 'Café'],
    ['a comment', 'Ca<!-- <class>B</class> -- & -->fé', 'Café'],
    ['a separate accent', 'Cafe\u0301', 'Café'],
    ['the look of a number', '007', '007'],
    ['the look of a keyword', 'constructor', 'constructor'],
  ])('reads a name with %s', (_, written, name) => {
    expect(parseBeansXml(intercepting(`<class>${written}</class>`)).interceptors).toEqual([name]);
  });

  it('keeps an entry that lies between apostrophes in two processing instructions', () => {
    expect(parseBeansXml(intercepting("<?a it's?><class>A</class><?b it's?>")).interceptors).toEqual(['A']);
  });

  it('resolves a reference once', () => {
    const xml =
      '<beans><scan><exclude name="A"><if-system-property name="a" value="&amp;lt;/>"/></exclude></scan></beans>';
    expect(parseBeansXml(xml).excludes[0].ifSystemProperty).toEqual([{ name: 'a', value: '&lt;/>' }]);
  });

  it('reads <stereotypes> as <alternatives>, with a warning', () => {
    const xml = '<beans><stereotypes><stereotype>Mock</stereotype><class>A</class></stereotypes></beans>';
    expect(parseBeansXml(xml)).toEqual({ ...NOTHING, alternatives: ['A'], alternativeStereotypes: ['Mock'] });
    expect(warningsOf(xml)).toEqual([['warning', 'descriptor-misprint', 'beans.xml:1:8']]);
  });

  it('warns of a version that is no number', () => {
    expect(warningsOf('<beans version="all"/>')).toEqual([['warning', 'descriptor-misprint', 'beans.xml:1:8']]);
  });

  it.each([
    ['<trim/> outside mode all (XML-09)', '<beans>\n<trim/></beans>'],
    ['<allowProxying>', '<beans>\n<allowProxying><class>A</class></allowProxying></beans>'],
    ["another vendor's <scan>", '<beans xmlns:w="urn:w">\n<w:scan><w:exclude name="A"/></w:scan></beans>'],
    ['a foreign default namespace', '<beans>\n<scan xmlns="urn:w"><constructor/></scan></beans>'],
    ['a foreign attribute', '<beans xmlns:w="urn:w"\nw:bean-discovery-mode="all"/>'],
  ])('passes over %s, with a warning', (_, xml) => {
    expect(parseBeansXml(xml)).toEqual(NOTHING);
    expect(warningsOf(xml)).toEqual([['warning', 'ignored-descriptor-content', 'beans.xml:2:1']]);
  });

  it('refuses what is neither text nor bytes', () => {
    expect(() => parseBeansXml(undefined as never)).toThrow('as a string or a Uint8Array');
  });
});
