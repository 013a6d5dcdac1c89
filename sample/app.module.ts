import { Module, type MiddlewareConsumer, type NestModule } from '@nestjs/common';
import session from 'express-session';
import { CdiModule } from 'nestjs-cdi';
import { accessLog } from './access-log.js';
import { OrdersModule } from './orders/orders.module.js';
import { securedRoutes } from './security/secured-routes.js';
import { SecurityModule } from './security/security.module.js';
import { Settings, SettingsModule } from './settings.js';

@Module({
  imports: [
    CdiModule.forRoot({
      descriptor: new URL('./beans.xml', import.meta.url),
      extensions: [securedRoutes],
      // An open route, or a binding that no interceptor serves, stops start-up. Tests leave security off on purpose.
      strict: true,
      allow: [
        { code: 'unserved-binding', subject: 'Secure', environment: 'test' },
        { code: 'unsecured-route', environment: 'test' },
      ],
    }),
    SettingsModule,
    SecurityModule,
    OrdersModule,
  ],
})
export class AppModule implements NestModule {
  constructor(private readonly settings: Settings) {}

  configure(consumer: MiddlewareConsumer): void {
    // The default store is this process's memory. A deployment passes a shared one, such as connect-redis.
    const sessions = session({
      secret: this.settings.sessionSecret,
      resave: false,
      saveUninitialized: false,
      cookie: { sameSite: 'strict', secure: 'auto', maxAge: 60 * 60 * 1000 },
    });
    consumer.apply(accessLog, sessions).forRoutes('*path');
  }
}
