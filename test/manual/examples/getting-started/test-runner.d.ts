// The page's test is only compiled here. test/toolchains runs it, in a project that `nest new` has made.
declare module 'supertest';
declare function it(name: string, test: () => Promise<void>, timeoutMs?: number): void;
