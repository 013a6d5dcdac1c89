// The tests in test/packages import it from here, since Prisma brings an older PGlite into that project.
export { PGlite } from '@electric-sql/pglite';
