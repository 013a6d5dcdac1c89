// check.ts supplies these, as a test runner would.
declare function it(name: string, test: () => Promise<void>): void;
declare const expect: typeof import('expect').expect;
