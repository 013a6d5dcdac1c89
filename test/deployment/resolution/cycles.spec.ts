import { describe, expect, it } from '@jest/globals';
import { forwardRef, Inject, Injectable, Scope } from '@nestjs/common';
import {
  ApplicationScoped,
  BeanManager,
  Dependent,
  Instance,
  Lookup,
  PostConstruct,
  Produces,
  RequestScoped,
  Singleton,
} from 'nestjs-cdi';
import { boot } from '../../support/boot.js';
import { refusal, trace, turn } from './fixtures.js';

abstract class Hen {
  abstract egg: Egg;
  abstract cluck(): string;
}
abstract class Egg {
  abstract hen: Hen;
  abstract crack(): string;
}

function farm(henScope: ClassDecorator, eggScope: ClassDecorator) {
  @henScope
  class BrownHen extends Hen {
    constructor(readonly egg: Egg) {
      super();
    }
    cluck() {
      return 'cluck';
    }
  }
  @eggScope
  class BrownEgg extends Egg {
    constructor(readonly hen: Hen) {
      super();
    }
    crack() {
      return 'crack';
    }
  }
  return [BrownHen, BrownEgg];
}

describe('a cycle', () => {
  const workable = [ApplicationScoped, RequestScoped].flatMap((normal) =>
    [Singleton, Dependent, ApplicationScoped, RequestScoped].map((other) => ({ normal, other })),
  );

  it.each(workable)('RES-08 works between $normal.name and $other.name, in either order', async ({ normal, other }) => {
    const classes = farm(normal(), other());
    for (const providers of [classes, classes.toReversed()]) {
      const app = await boot({ providers });
      const sounds = () => [app.get(Hen).egg.hen.cluck(), app.get(Egg).hen.egg.crack()];
      expect(await app.get(BeanManager).runInRequest(sounds)).toEqual(['cluck', 'crack']);
    }
  });

  it.each([Singleton, Dependent])('RES-08 is refused with its path when no scope in it is normal', async (scope) => {
    expect(await refusal({ providers: farm(scope(), scope()) })).toMatch(
      /^\[circular-dependency\] .*BrownHen -> BrownEgg -> BrownHen\./,
    );
  });

  it('prints only the beans that are in it', async () => {
    const link = (provide, next) => ({ provide, useFactory: () => ({}), inject: [next] });
    const providers = [link('way in', 'a'), link('a', 'b'), link('b', 'c'), link('c', 'a')];
    expect(await refusal({ providers })).toContain('first: "a" -> "b" -> "c" -> "a".');
  });

  it('between a class and its own product says how to break it', async () => {
    class Pool {}
    const database = (scope: MethodDecorator) => {
      @Injectable()
      class Database {
        constructor(readonly pool: Pool) {}
        @Produces() @scope open(): Pool {
          return Object.assign(new Pool(), { size: 3 });
        }
      }
      return Database;
    };
    expect(await refusal({ providers: [database(Singleton())] })).toMatch(
      /Database -> Database\.open -> Database\..*Make Database\.open static or @ApplicationScoped\(\)/,
    );
    const Mended = database(ApplicationScoped());
    expect((await boot({ providers: [Mended] })).get(Mended).pool).toHaveProperty('size', 3);
  });

  it.each([Scope.DEFAULT, Scope.REQUEST])(
    'of forwardRef with a CDI feature works only among singletons',
    async (scope) => {
      @Injectable({ scope })
      class Left {
        constructor(@Inject(forwardRef(() => Right)) readonly right: any) {}
        @PostConstruct() start() {}
      }
      @Injectable({ scope })
      class Right {
        constructor(@Inject(forwardRef(() => Left)) readonly left: any) {}
      }
      const providers = [Left, Right];
      if (scope === Scope.REQUEST) expect(await refusal({ providers })).toContain('Left -> Right -> Left');
      else {
        const app = await boot({ providers });
        expect(app.get(Left).right.left).toBe(app.get(Left));
      }
    },
  );

  it('is broken by a lookup', async () => {
    @Injectable()
    class PatientEgg {
      @Lookup(Hen) readonly hens: Instance<Hen>;
    }
    const app = await boot({ providers: [farm(Singleton(), Singleton())[0], { provide: Egg, useClass: PatientEgg }] });
    expect(app.get(PatientEgg).hens.get().egg).toBe(app.get(PatientEgg));
  });

  it('of application-scoped beans lets a @PostConstruct() method use the other, in either order', async () => {
    @ApplicationScoped()
    class EarlyHen {
      constructor(readonly egg: Egg) {}
      @PostConstruct() start() {
        trace.push(this.egg.crack());
      }
    }
    const [hen, egg] = [{ provide: Hen, useClass: EarlyHen }, farm(Singleton(), ApplicationScoped())[1]];
    await boot({ providers: [hen, egg] });
    await boot({ providers: [egg, hen] });
    expect(trace).toEqual(['crack', 'crack']);
  });

  it("of Nest's forwardRef is constructed before a @PostConstruct() method outside it runs", async () => {
    @Injectable()
    class Left {
      constructor(
        @Inject(forwardRef(() => Right)) readonly right: unknown,
        @Inject('slow') readonly word: string,
      ) {}
    }
    @Injectable()
    class Right {
      constructor(@Inject(forwardRef(() => Left)) readonly left: { word: string }) {}
    }
    @Injectable()
    class User {
      constructor(private readonly right: Right) {}
      @PostConstruct() start() {
        trace.push(this.right.left.word);
      }
    }
    await boot({ providers: [Left, Right, User, { provide: 'slow', useFactory: () => turn().then(() => 'ready') }] });
    expect(trace).toEqual(['ready']);
  });
});
