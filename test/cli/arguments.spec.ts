import { describe, expect, it } from '@jest/globals';
import { Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { chooseRootModule } from '../../lib/cli/root-module.js';
import { command, FILE, moduleOf } from './support.js';

const root = moduleOf({ imports: [CdiModule.forRoot({ descriptor: {} })] });
const typed = (line: string) => command(root, line.replace('FILE', FILE).split(' '));

describe('arguments', () => {
  it.each(['--help', '-h', 'help', 'check --help'])('%s prints the usage', async (line) => {
    expect(await typed(line)).toEqual({ code: 0, out: expect.stringContaining('nestjs-cdi explain'), err: '' });
  });

  it('prints the usage for no arguments, but does not let a script take that for success', async () => {
    expect(await command(root, [])).toMatchObject({ code: 2, out: expect.stringContaining('Usage') });
  });

  it('prints the version', async () => {
    expect(await typed('--version')).toEqual({ code: 0, out: '1.2.3', err: '' });
  });

  it('takes the module file after the operands too', async () => {
    expect((await typed('diff a b FILE')).out).toContain('environment "a"');
  });

  it.each([
    ['chek', 'There is no command "chek". Did you mean check?'],
    ['constructor', 'They are init, check, explain, diff and report.'],
    ['--strict', 'Name a command.'],
    ['check FILE --stirct', 'There is no option --stirct. Did you mean --strict?'],
    ['check FILE --env', '--env'],
    ['check FILE --env=', 'An argument is empty.'],
    ['check FILE --out x.html', 'check does not take --out.'],
    ['check FILE production', 'Too many arguments.'],
    ['check FILE --timeout soon', '--timeout takes a number of seconds'],
    ['explain FILE', 'Too few arguments. For example: nestjs-cdi explain'],
    ['explain FILE A --env a --env b', 'explain takes one --env.'],
    ['diff FILE test', 'Too few arguments.'],
    ['report FILE --out app.module.js', 'must end in .html'],
    ['check FILE --dry-run', 'check does not take --dry-run.'],
    ['check FILE --project shop', 'Give a file or --project, not both.'],
    ['check nowhere.js', 'There is no file nowhere.js.'],
    ['check lib/index.ts', 'lib/index.ts is TypeScript.'],
  ])('refuses %s', async (line, message) => {
    expect(await typed(line)).toEqual({ code: 2, out: '', err: expect.stringContaining(message) });
  });

  it('gives a failure as JSON when JSON was asked for', async () => {
    const { out } = await typed('check nowhere.js --json');
    expect(JSON.parse(out)).toEqual({ format: 1, error: expect.stringContaining('nowhere.js') });
  });
});

describe('the root module among the exports', () => {
  @Module({ imports: [] })
  class Shop {}
  @Module({ providers: [] })
  class Admin {}
  const dynamic = { module: Shop };

  it.each([
    ['AppModule', { Admin, AppModule: Shop }, undefined, Shop],
    ['the only module', { Shop, port: 80, Helper: class {} }, undefined, Shop],
    ['one that is also the default', { Shop, default: Shop }, undefined, Shop],
    ['one that Node did not find by name in CommonJS', { default: { Shop } }, undefined, Shop],
    ['a dynamic module', { default: dynamic }, undefined, dynamic],
    ['the named one', { Admin, AppModule: Shop }, 'Admin', Admin],
    ['a promised one', { later: Promise.resolve(dynamic) }, 'later', dynamic],
  ])('is %s', async (_, namespace, name, expected) => {
    expect(await chooseRootModule(namespace, 'app.js', name)).toBe(expected);
  });

  it.each([
    [{ Shop, Admin }, undefined, 'app.js exports several modules: Shop, Admin. Choose one with --export'],
    [{ port: 80 }, undefined, 'app.js exports no Nest module.'],
    [{ Shop }, 'Shp', 'app.js does not export Shp. Its modules are: Shop.'],
    [{ port: 80 }, 'port', 'The export port of app.js is no Nest module.'],
  ])('is not guessed (%#)', async (namespace, name, message) => {
    await expect(chooseRootModule(namespace, 'app.js', name)).rejects.toThrow(message);
  });
});
