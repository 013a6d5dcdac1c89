import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Alternative, defineQualifier, defineStereotype, Named, parseBeansXml, Produces, Vetoed } from 'nestjs-cdi';
import { boot, codesOf, problemsOf, type Setup } from '../../support/boot.js';
import { inEmptyProject, intercepting, marker, Mock, moduleOf, named, target, write } from './support.js';

inEmptyProject();

const Target = target('Target');
const listing = (name, setup: Setup): Setup => ({
  providers: [Target],
  ...setup,
  descriptor: { interceptors: [name] },
});
const run = async (name, setup: Setup) => (await boot(listing(name, setup))).get(Target).run();
const messageOf = async (setup: Setup) => (await problemsOf(setup)).map((p) => `[${p.code}] ${p.message}`).join('\n');

abstract class Payments {}
@Injectable()
class Card extends Payments {}
function fake(stereotype: () => ClassDecorator) {
  @stereotype()
  class Fake extends Payments {}
  return Fake;
}

describe('a name', () => {
  const Shop = moduleOf('Shop', { providers: [marker('Audit')] }, { package: 'com.acme.shop' });
  const Loose = moduleOf('Loose', { providers: [marker('Audit')] });

  it.each(['Audit', 'Shop.Audit', 'com.acme.shop.Audit', 'com.acme.shop.Outer$Audit'])(
    '%s finds a class in a package',
    async (name) => expect(await run(name, { imports: [Shop] })).toBe('Audit(x)'),
  );

  it('with any Java prefix finds a class that has no package', async () => {
    expect(await run('org.example.Audit', { imports: [Loose] })).toBe('Audit(x)');
  });

  it('with the wrong package or module is given the right one', async () => {
    expect(await messageOf(listing('org.example.Audit', { imports: [Shop] }))).toContain('mean com.acme.shop.Audit?');
    expect(await messageOf(listing('Shop.Audit', { imports: [Loose] }))).toContain('Did you mean Loose.Audit?');
  });

  it('finds a stereotype whose package is not that of the beans which carry it', async () => {
    const Fake = fake(Mock);
    const imports = [moduleOf('Billing', { providers: [Card, Fake] }, { package: 'com.acme.billing' })];
    const app = await boot({ imports, descriptor: { alternativeStereotypes: ['com.acme.testing.Mock'] } });
    expect(app.get(Payments)).toBeInstanceOf(Fake);
  });
});

describe('a mistaken entry', () => {
  const providers = [Target, Card, marker('Security'), fake(Mock)];
  const inFile = (content: string, setup: Setup = {}) => {
    write({ 'beans.xml': content });
    return messageOf({ providers, descriptor: 'beans.xml', ...setup });
  };
  const selecting = (entry: string) => `<beans><alternatives>\n${entry}\n</alternatives></beans>`;

  it('XML-13 that is misspelt gets its place, its line and the nearest name', async () => {
    expect((await inFile(intercepting('Securty'))).split('\n')).toEqual([
      '[unknown-name] beans.xml names "Securty", but the application has no such class.',
      'At         beans.xml:3:5',
      'Line       <class>Securty</class>',
      'Fix        Did you mean Security?',
      'More       node_modules/nestjs-cdi/docs/problems.md#unknown-name',
    ]);
  });

  it.each([
    ['XML-13', intercepting('Card'), /invalid-descriptor.*no interceptor.*xml:3:5.*Add @Interceptor\(\)/s],
    ['XML-13', '<beans><decorators><class>Security</class></decorators></beans>', /Move it to <interceptors>/],
    ['XML-13', '<beans><decorators><class>Nothing</class></decorators></beans>', /unknown-name.*xml:1:20/s],
    ['XML-14', selecting('<class>Card</class>'), /invalid-descriptor.*no alternative.*xml:2:1/s],
    ['XML-14', selecting('<class>Fak</class>'), /unknown-name.*Did you mean Fake\?/s],
    ['XML-14', selecting('<class>Mock</class>'), /It is a stereotype: write <stereotype>/],
    ['XML-14', selecting('<stereotype>Fake</stereotype>'), /It is a class: write <class>/],
    ['XML-14', selecting('<stereotype>Mokc</stereotype>'), /no such stereotype.*Did you mean Mock\?/s],
    ['XML-15', intercepting('Security', 'a.Security'), /listed twice.*xml:4:5/s],
    ['XML-15', selecting('<stereotype>Mock</stereotype><stereotype>a.Mock</stereotype>'), /listed twice/],
  ])('%s in %j is refused', async (_, content, expected) => {
    expect(await inFile(content)).toMatch(expected);
  });

  it('XML-14 that names a stereotype which is no alternative is refused', async () => {
    const Service = defineStereotype('Service', [Named()]);
    const setup = { providers: [fake(Service)] };
    expect(await inFile(selecting('<stereotype>Service</stereotype>'), setup)).toContain('no alternative stereotype');
  });

  it('XML-14 is none when the class only declares an alternative producer', async () => {
    class Made extends Payments {}
    @Injectable()
    class Factory {
      @Produces() @Alternative() make(): Made {
        return new Made();
      }
    }
    const app = await boot({ providers: [Card, Factory], descriptor: { alternatives: ['Factory'] } });
    expect(app.get(Payments)).toBeInstanceOf(Made);
  });

  it('says why a class that exists is not there', async () => {
    const Gone = marker('Gone');
    Vetoed()(Gone);
    const Library = moduleOf('Library', { providers: [marker('Idle')] }, { descriptor: { discoveryMode: 'none' } });
    const message = await inFile(intercepting('Gone', 'Idle'), { providers: [Gone], imports: [Library] });
    expect(message).toMatch(/Gone is @Vetoed\(\).*Idle is in Library, whose discovery mode is none/s);
  });

  it('arrives together with those of every other file', async () => {
    write({ 'shop.xml': intercepting('Missing', 'Absent') });
    const imports = [moduleOf('Shop', {}, { descriptor: 'shop.xml' })];
    const places = (await inFile(intercepting('Securty'), { imports })).match(/\w+\.xml:\d+:\d+/g);
    expect(places).toEqual(['beans.xml:3:5', 'shop.xml:3:5', 'shop.xml:4:5']);
  });
});

describe('two classes with one name', () => {
  const [Ours, Theirs] = [marker('Audit', 'ours'), marker('Audit', 'theirs')];
  const modules = (ours?: string, theirs?: string) => ({
    imports: [
      moduleOf('Shop', { providers: [Ours] }, { package: ours }),
      moduleOf('Billing', { providers: [Theirs] }, { package: theirs }),
    ],
  });

  it.each([
    [undefined, undefined, ['Shop.Audit', 'Billing.Audit']],
    ['com.shop', 'com.billing', ['com.shop.Audit', 'com.billing.Audit']],
    ['com.shop', undefined, ['com.shop.Audit', 'Billing.Audit']],
    ['com.acme', 'com.acme', ['Shop.Audit', 'Billing.Audit']],
  ])('in the packages %s and %s are ambiguous, and the longer names offered work', async (ours, theirs, offered) => {
    const message = await messageOf(listing('Audit', modules(ours, theirs)));
    expect(message).toContain('[ambiguous-name]');
    expect(message.match(/\S+\.Audit/g)).toEqual(offered);
    expect(await run(offered[0], modules(ours, theirs))).toBe('ours(x)');
    expect(await run(offered[1], modules(ours, theirs))).toBe('theirs(x)');
  });

  it('are told apart by an object descriptor, which can enable both', async () => {
    const app = await boot({ providers: [Target, Ours, Theirs], descriptor: { interceptors: [Theirs, Ours] } });
    expect(app.get(Target).run()).toBe('theirs(ours(x))');
  });

  it('in one module are told apart by the keys of a barrel', async () => {
    const imports = [moduleOf('Shop', {}, { beans: { Audit: Ours, LegacyAudit: Theirs } })];
    expect([await run('Audit', { imports }), await run('LegacyAudit', { imports })]).toEqual(['ours(x)', 'theirs(x)']);
  });

  it("mean the module's own in the module's descriptor, as two stereotypes do", async () => {
    const [Fake, OtherFake] = [fake(Mock), fake(defineStereotype('Mock', [Alternative()]))];
    const descriptor = { interceptors: ['Audit'], alternativeStereotypes: ['Mock'] };
    const Shop = moduleOf('Shop', { providers: [Target, Ours, Card, Fake] }, { descriptor });
    const app = await boot({ imports: [Shop], providers: [Theirs, OtherFake] });
    expect(app.get(Target).run()).toBe('ours(x)');
    expect(app.select(Shop).get(Payments, { strict: true })).toBeInstanceOf(Fake);
  });

  it('are no ambiguity when they are one class that two modules provide', async () => {
    const imports = [moduleOf('Shop', { providers: [Ours] }), moduleOf('Billing', { providers: [Ours] })];
    expect(await run('Audit', { imports })).toBe('ours(x)');
  });
});

describe('a minified bundle', () => {
  const Security = marker('t', 'security');
  const Fake = named('t', fake(Mock));
  const file = `<beans>
    <interceptors><class>com.acme.Security</class></interceptors>
    <alternatives><stereotype>Mock</stereotype></alternatives>
  </beans>`;

  it('is told how to name its classes', async () => {
    const message = await messageOf({ providers: [Security, Fake], descriptor: parseBeansXml(file) });
    expect(message).toMatch(/unknown-name.*minified bundle.*forFeature\(\{ beans \}\)/s);
  });

  it('keeps its file when a barrel names the classes', async () => {
    const imports = [moduleOf('e', {}, { package: 'com.acme', beans: { Security, Fake, Card, Target } })];
    const app = await boot({ imports, descriptor: parseBeansXml(file) });
    expect(app.get(Target).run()).toBe('security(x)');
    expect(app.get(Payments)).toBeInstanceOf(Fake);
  });

  it("has the barrel's names in its errors", async () => {
    @Injectable()
    class Checkout {
      constructor(readonly payments: Payments) {}
    }
    const imports = [moduleOf('e', {}, { beans: { Fake, Checkout: named('n', Checkout) } })];
    expect(await messageOf({ imports })).toMatch(/Checkout, constructor.*Add <class>Fake<\/class>/s);
  });
});

describe('the object form', () => {
  it('refuses a class that no module provides, and an annotation that is no stereotype', async () => {
    expect(await codesOf({ descriptor: { interceptors: [marker('Audit')] } })).toEqual(['unknown-name']);
    const alternativeStereotypes = [defineQualifier('Fast')];
    expect(await codesOf({ descriptor: { alternativeStereotypes } })).toEqual(['invalid-descriptor']);
  });

  it('XML-15 refuses a class that is listed as itself and by name', async () => {
    const Audit = marker('Audit');
    const descriptor = { interceptors: [Audit, 'Audit'] };
    expect(await codesOf({ providers: [Audit], descriptor })).toEqual(['invalid-descriptor']);
  });
});
