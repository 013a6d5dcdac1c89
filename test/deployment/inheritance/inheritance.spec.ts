import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import {
  Alternative,
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineQualifier,
  defineStereotype,
  Dependent,
  Implements,
  Interceptor,
  InvocationContext,
  Named,
  NoClassInterceptors,
  Observes,
  PostConstruct,
  Priority,
  Produces,
  RequestScoped,
  Singleton,
  Typed,
  Vetoed,
} from 'nestjs-cdi';
import { Log, Logged, trace, tracer, warnings } from '../../interception/tracing.js';
import { boot, codesOf } from '../../support/boot.js';

class Ping {}
const managerOf = async (...providers) => (await boot({ providers })).get(BeanManager);

describe('what is written on a class', () => {
  it('INH-01 passes bindings down, unless they say otherwise or a nearer class restates them', async () => {
    const Role = defineInterceptorBinding<string>('Role');
    const Local = defineInterceptorBinding('Local', { inherited: false });
    @Logged()
    @Local()
    @Role('user')
    class Top {}
    @Role('admin')
    class Middle extends Top {}
    @Injectable()
    class Bottom extends Middle {
      run() {}
    }
    const others = [
      tracer('Local', Local(), Priority(1)),
      ...['user', 'admin'].map((role) => tracer(role, Role(role), Priority(1))),
    ];
    (await managerOf(Log, ...others, Bottom)).select(Bottom).get().run();
    expect(trace).toEqual(['admin:run', 'Log:run']);
  });

  it('INH-01 passes qualifiers and stereotypes down only if they say so', async () => {
    const [Kept, Lost] = [true, undefined].map((inherited) => defineQualifier('Qualifier', { inherited }));
    const Service = defineStereotype('Service', [Logged()], { inherited: true });
    const Mock = defineStereotype('Mock', [Alternative()]);
    @Kept()
    @Lost()
    @Service()
    @Mock()
    class Base {}
    class Derived extends Base {
      run() {}
    }
    const manager = await managerOf(Log, Derived);
    manager.select(Base, Kept()).get()['run']();
    expect([manager.select(Base, Lost()).isUnsatisfied(), trace, warnings()]).toEqual([true, ['Log:run'], []]);
  });

  it('INH-01 passes nothing on through @Implements', async () => {
    @Logged()
    abstract class Job {
      abstract run(): void;
    }
    @Injectable()
    @Implements(Job)
    class Backup {
      run() {
        trace.push('run');
      }
    }
    (await managerOf(Log, Backup)).select(Job).get().run();
    expect(trace).toEqual(['run']);
  });

  it("INH-01 warns of a subclass that loses a stereotype's binding", async () => {
    const Service = defineStereotype('Service', [Logged()]);
    @Service()
    class Base {
      run() {}
    }
    @Injectable()
    class Forgets extends Base {}
    @Service()
    class Restates extends Base {}
    await managerOf(Log, Forgets, Restates);
    expect(warnings()).toEqual([expect.stringMatching(/lost-binding.*Forgets does not have @Logged\(\).*@Service/)]);
  });

  it("INH-02 passes the nearest scope down, which outranks a stereotype's", async () => {
    const Shared = defineStereotype('Shared', [Singleton()]);
    @RequestScoped()
    class Top {}
    @Dependent()
    class Middle extends Top {}
    @Shared()
    class Bottom extends Middle {}
    const lookup = (await managerOf(Bottom)).select(Bottom);
    expect(lookup.get()).not.toBe(lookup.get());
  });

  it('INH-03 does not pass down a name, a veto, a type restriction or being an alternative', async () => {
    @Named('base')
    @Vetoed()
    @Typed()
    @Alternative()
    class Base {}
    @Injectable()
    class Derived extends Base {}
    const manager = await managerOf(Derived);
    expect(manager.select(Base).get()).toBeInstanceOf(Derived);
    expect(manager.select(Base, Named('base')).isUnsatisfied()).toBe(true);
  });
});

describe('what is written on a member', () => {
  it('INH-04 passes down injected fields, and observers and callbacks that are not overridden', async () => {
    class Base {
      @Inject('host') host: string;
      @Named() ping: Ping;
      @PostConstruct() kept() {
        trace.push(`started on ${this.host} with ${this.ping.constructor.name}`);
      }
      @PostConstruct() dropped() {}
      hear(@Observes() _ping: Ping) {
        trace.push('heard');
      }
      deaf(@Observes() _ping: Ping) {}
    }
    @Injectable()
    class Derived extends Base {
      dropped() {
        trace.push('dropped');
      }
      deaf() {
        trace.push('deaf');
      }
    }
    @Named('ping')
    @Injectable()
    class Loud extends Ping {}
    await (await managerOf(Derived, Loud, { provide: 'host', useValue: 'db' })).event().fire(new Ping());
    expect(trace).toEqual(['started on db with Loud', 'heard']);
  });

  class Vault {
    @Logged() open() {}
    @Logged() close() {}
  }

  it("INH-05 keeps an inherited method's binding, and warns of an override that drops it", async () => {
    class Quiet extends Vault {
      close() {}
    }
    @Injectable()
    class Safe extends Quiet {}
    const safe = (await managerOf(Log, Safe)).select(Safe).get();
    safe.open();
    safe.close();
    expect([trace, warnings()]).toEqual([
      ['Log:open'],
      [expect.stringMatching(/lost-binding.*Safe\.close.*overrides Vault\.close/)],
    ]);
    expect(await codesOf({ providers: [Log, Safe], strict: true })).toEqual(['lost-binding']);
    await boot({ providers: [Log, Safe], strict: true, allow: [{ code: 'lost-binding', subject: 'Safe.close' }] });
  });

  it('INH-05 is silent when the override or its class restates the binding, and runs once through super', async () => {
    @Injectable()
    @Logged()
    class Safe extends Vault {
      open() {
        super.open();
      }
      @Logged() close() {
        super.close();
      }
    }
    @Injectable()
    @Logged()
    class Exempt extends Vault {
      @NoClassInterceptors() open() {}
    }
    const safe = (await managerOf(Log, Safe, Exempt)).select(Safe).get();
    safe.open();
    safe.close();
    expect([trace, warnings()]).toEqual([['Log:open', 'Log:close'], [expect.stringContaining('Exempt.open')]]);
  });

  it('INH-06 does not pass down a producer, and says so', async () => {
    class Base {
      @Produces(Date) now = new Date();
    }
    @Injectable()
    class Derived extends Base {}
    expect((await managerOf(Derived)).select(Date).isUnsatisfied()).toBe(true);
    expect(warnings()).toEqual([expect.stringContaining('producers are not inherited')]);
  });

  it("INH-07 INT-11 runs callbacks and around-invoke methods base first, and a bean's own after the interceptors'", async () => {
    const step = (name: string, call?: InvocationContext) => (trace.push(name), call?.proceed());
    class Base {
      @PostConstruct() startBase() {
        step('start base');
      }
      @AroundInvoke() base(call: InvocationContext) {
        return step(`base of ${this.constructor.name}`, call);
      }
      @AroundInvoke() overridden(call: InvocationContext) {
        return step('overridden', call);
      }
    }
    @Interceptor()
    @Logged()
    @Priority(1)
    class Outer extends Base {
      @AroundInvoke() overridden(call: InvocationContext) {
        return step('Outer', call);
      }
    }
    @Injectable()
    @Logged()
    class Job extends Base {
      @PostConstruct() start() {
        step('start Job');
      }
      @NoClassInterceptors() overridden() {}
      run() {
        step('run');
      }
    }
    (await managerOf(Outer, Job)).select(Job).get().run();
    expect(trace.slice(1)).toEqual(['start base', 'start Job', 'base of Outer', 'Outer', 'base of Job', 'run']);
  });

  it("INH-08 keeps parent and child apart: both observe, and Nest's own token finds the parent", async () => {
    abstract class Listener {}
    @Injectable()
    class Parent extends Listener {
      hear(@Observes() _ping: Ping) {
        trace.push(this.constructor.name);
      }
    }
    @Injectable()
    class Child extends Parent {}
    const manager = await managerOf(Parent, Child);
    await manager.event().fire(new Ping());
    expect(trace).toEqual(['Parent', 'Child']);
    expect([manager.select(Parent).get().constructor, manager.select(Listener).isAmbiguous()]).toEqual([Parent, true]);
  });
});
