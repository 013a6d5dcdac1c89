import { describe, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { descriptorFile, expectFailure, moduleNamed } from './support.js';

@cdi.Interceptor()
@(cdi.defineInterceptorBinding('Secure')())
class SecurityInterceptor {
  @cdi.AroundInvoke() check(call: cdi.InvocationContext) {
    return call.proceed();
  }
}

function clockModule(name: string) {
  @Injectable()
  class Clock {}
  return moduleNamed(name, { providers: [Clock] });
}

describe('the whole message for', () => {
  it('forRoot called twice', () =>
    expectFailure('root-twice', {
      imports: [moduleNamed('BillingModule', { imports: [cdi.CdiModule.forRoot({ strict: true })] })],
    }));

  it('mistaken options', () =>
    expectFailure('options', {
      strcit: true,
      allow: [{ code: 'unserved-bindings' }, { code: 'everything' }],
    } as object));

  it('a descriptor that is not there', () =>
    expectFailure('descriptor-missing', { descriptor: descriptorFile('gone') }));

  it('no descriptor, with an interceptor that needs one', async () => {
    const entryScript = jest.replaceProperty(process, 'argv', ['node', 'build/main.js']);
    const setup = { descriptor: undefined, providers: [SecurityInterceptor] };
    await expectFailure('descriptor-not-shipped', setup).finally(() => entryScript.restore());
  });

  it('a malformed descriptor', () =>
    expectFailure('descriptor-malformed', { descriptor: descriptorFile('malformed') }));

  it('names that mean no class, or two', () =>
    expectFailure('descriptor-names', {
      descriptor: descriptorFile('names'),
      imports: [clockModule('TrainModule'), clockModule('BusModule')],
      providers: [SecurityInterceptor],
    }));

  it('doubtful entries under strict', () =>
    expectFailure('descriptor-doubtful', { descriptor: descriptorFile('doubtful'), strict: true }));

  it('a misspelt environment under strict', () =>
    expectFailure('environment', { descriptor: descriptorFile('beans'), environment: 'tset', strict: true }));
});
