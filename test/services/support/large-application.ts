/** 40 modules of 25 beans, each of which uses beans of its own module and of earlier ones. */
export const LARGE = {
  'beans.xml': '<beans><interceptors><class>Security</class></interceptors></beans>',
  'beans.test.xml': '<beans/>',
  'dist/app.module.ts': `
    import { Inject, Injectable, Module } from '@nestjs/common';
    import * as cdi from 'nestjs-cdi';

    const Secure = cdi.defineInterceptorBinding('Secure');
    @cdi.Interceptor() @Secure() class Security { @cdi.AroundInvoke() check(call) { return call.proceed(); } }
    const named = (type, name) => Object.defineProperty(type, 'name', { value: name });
    const features = [];
    for (let m = 0; m < 40; m++) {
      const needed = m === 0 ? [] : [features[(m - 1) >> 1], features[m % 3 === 0 ? 0 : (m - 1) >> 2]];
      const beans = [];
      class Changed {}
      named(Changed, 'Changed' + m);
      for (let b = 0; b < 25; b++) {
        const bean = named(class { run() {} hear() {} }, 'Service' + m + 'x' + b);
        const uses = b > 0 ? [beans[(b - 1) >> 2], ...(b % 5 === 0 ? [beans[b - 1]] : [])] : needed.map((one) => one.beans[0]);
        [...uses, ...(b === 1 ? [cdi.Event] : [])].forEach((type, index) => Inject(type)(bean, undefined, index));
        if (b % 2 === 0) Secure()(bean);
        if (b === 2) cdi.Observes(Changed)(bean.prototype, 'hear', 0);
        Injectable()(bean);
        beans.push(bean);
      }
      const module = named(class {}, 'Feature' + m);
      Module({ imports: needed.map((one) => one.module), providers: beans, exports: beans })(module);
      features.push({ module, beans });
    }
    @Module({ imports: [cdi.CdiModule.forRoot(), ...features.map((one) => one.module)], providers: [Security] })
    export class AppModule {}
  `,
};
