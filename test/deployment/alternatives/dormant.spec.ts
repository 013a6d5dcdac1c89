import { beforeEach, describe, expect, it } from '@jest/globals';
import { Inject, Injectable, type Type } from '@nestjs/common';
import { Alternative, ApplicationScoped, Observes, Priority, Produces } from 'nestjs-cdi';
import { boot } from '../../support/boot.js';

const built: string[] = [];
beforeEach(() => {
  built.length = 0;
});

abstract class Mailer {
  constructor() {
    built.push(new.target.name);
  }
}

@Injectable()
@Alternative()
@Priority(1)
class Outbox extends Mailer {}

@Injectable()
class Shop {
  constructor(readonly mailer: Mailer) {}
}

async function builtBeside(...providers: Type[]): Promise<string[]> {
  expect((await boot({ providers: [...providers, Outbox, Shop] })).get(Shop).mailer).toBeInstanceOf(Outbox);
  return built.toSorted();
}

describe('a bean that an alternative has displaced', () => {
  it('is not built when it is application-scoped', async () => {
    @ApplicationScoped()
    class Smtp extends Mailer {}
    expect(await builtBeside(Smtp)).toEqual(['Outbox']);
  });

  it('is built at start-up when it has an observer', async () => {
    class Ping {}
    @Injectable()
    class Smtp extends Mailer {
      hear(@Observes() _ping: Ping) {}
    }
    expect(await builtBeside(Smtp)).toEqual(['Outbox', 'Smtp']);
  });

  it('is started like any other when its producer is in use', async () => {
    @Injectable()
    class Smtp extends Mailer {
      @Produces('host') host = 'mail.example';
      onModuleInit() {
        built.push('Smtp started');
      }
    }
    @Injectable()
    class Status {
      constructor(@Inject('host') readonly host: string) {}
    }
    expect(await builtBeside(Smtp, Status)).toEqual(['Outbox', 'Smtp', 'Smtp started']);
  });
});
