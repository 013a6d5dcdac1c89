import { Inject, Injectable, type Type } from '@nestjs/common';
import { PostConstruct, PreDestroy } from 'nestjs-cdi';
import { named } from '../../deployment/archives/support.js';
import { trace, turn } from '../../deployment/resolution/fixtures.js';

interface Options {
  scope?: ClassDecorator;
  needs?: (Type | string)[];
  fails?: 'start' | 'end';
  /** What its start waits for. */
  starting?: () => Promise<unknown>;
}

/** A class with asynchronous callbacks, which leave `+name` and `-name` in the trace as they finish. */
export function resource(
  name: string,
  { scope = Injectable(), needs = [], fails, starting = turn }: Options = {},
): Type {
  @scope
  class Resource {
    @PostConstruct() async start() {
      await starting();
      if (fails === 'start') throw new Error(`${name} cannot start`);
      trace.push(`+${name}`);
    }
    @PreDestroy() async end() {
      await turn();
      if (fails === 'end') throw new Error(`${name} cannot end`);
      trace.push(`-${name}`);
    }
  }
  needs.forEach((token, index) => Inject(token)(Resource, undefined, index));
  return named(name, Resource);
}
