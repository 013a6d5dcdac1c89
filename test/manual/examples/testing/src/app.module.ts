import { Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { CardPayments, Checkout, SecurityInterceptor } from './checkout.js';

@Module({
  imports: [CdiModule.forRoot({ descriptor: { interceptors: [SecurityInterceptor] }, environments: { test: {} } })],
  providers: [SecurityInterceptor, CardPayments, Checkout],
})
export class AppModule {}
