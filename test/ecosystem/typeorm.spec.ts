import { EventEmitter } from 'node:events';
import { PGlite } from '@electric-sql/pglite';
import { afterAll, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { getRepositoryToken, InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
import { Column, DataSource, Entity, EntityManager, PrimaryGeneratedColumn, Repository } from 'typeorm';
import { boot, logged } from '../support/boot.js';
import { inRequest, kinds, trace, traced, Traced } from './support.js';

const database = new PGlite();
afterAll(() => database.close());

/** As much of the `pg` package as TypeORM uses, on PostgreSQL in this process. */
class Pool extends EventEmitter {
  connect(connected) {
    connected(undefined, this, () => undefined);
  }
  query(sql: string, parameters?, done = typeof parameters === 'function' ? parameters : undefined) {
    const result = database.query(sql, Array.isArray(parameters) ? parameters : []);
    return done ? result.then((rows) => done(undefined, rows), done) : result;
  }
  end(ended) {
    ended();
  }
}

@Entity()
class Book {
  @PrimaryGeneratedColumn() id: number;
  @Column() title: string;
}

const typeorm = () => [
  TypeOrmModule.forRoot({
    type: 'postgres',
    driver: { Pool },
    autoLoadEntities: true,
    dropSchema: true,
    synchronize: true,
    retryAttempts: 0,
  }),
  TypeOrmModule.forFeature([Book]),
];

describe('@nestjs/typeorm', () => {
  it.each(kinds)('gives its repository to a bean that is $kind', async ({ OfKind, providing }) => {
    @OfKind()
    class Library {
      constructor(
        @InjectRepository(Book) readonly books: Repository<Book>,
        private readonly manager: EntityManager,
      ) {}
      async add(title: string) {
        await this.books.save({ title });
        return this.manager.find(Book);
      }
    }
    const app = await boot(providing(Library, 'add', { imports: typeorm() }));
    await inRequest(app, async () => {
      expect(await app.get(Library).add('Emma')).toEqual([{ id: 1, title: 'Emma' }]);
      expect(app.get(Library).books).toBe(app.get(getRepositoryToken(Book)));
    });
    expect([trace, logged.warn]).toEqual([['Library.add'], []]);
  });

  it('lets a custom repository be intercepted, and closes its data source at shutdown', async () => {
    @Injectable()
    class Books extends Repository<Book> {
      constructor(source: DataSource) {
        super(Book, source.manager);
      }
      @Traced() titled(title: string) {
        return this.findBy({ title });
      }
    }
    const app = await boot(traced({ imports: typeorm(), providers: [Books] }));
    const [books, source] = [app.get(Books), app.get(DataSource)];
    await books.save([{ title: 'Emma' }, { title: 'Persuasion' }]);
    expect([await books.titled('Persuasion'), trace]).toEqual([[{ id: 2, title: 'Persuasion' }], ['Books.titled']]);
    await app.close();
    expect(source.isInitialized).toBe(false);
  });
});
