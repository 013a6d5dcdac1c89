import { expect, it } from '@jest/globals';
import {
  Controller,
  ForbiddenException,
  Get,
  HttpCode,
  Param,
  ParseIntPipe,
  Post,
  Scope,
  UseGuards,
} from '@nestjs/common';
import { ApiOperation, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { AroundInvoke, defineInterceptorBinding, Interceptor, InvocationContext, Priority } from 'nestjs-cdi';
import { of } from 'rxjs';
import { closeAfterTest, compile, logged } from '../support/boot.js';
import { Log, Logged, trace } from './tracing.js';

const Secure = defineInterceptorBinding('Secure');

@Interceptor()
@Secure()
@Priority(1)
class Security {
  @AroundInvoke() async check(call: InvocationContext) {
    if (await Promise.resolve(call.parameters[0] === 13)) throw new ForbiddenException();
    return call.proceed();
  }
}

@Controller('orders')
@Logged()
class Orders {
  @Get('latest') latest() {
    return of('latest');
  }
  @Secure() @ApiOperation({ summary: 'Below' }) @Get(':id') find(@Param('id', ParseIntPipe) id: number): string {
    return `order ${id + 1}`;
  }
  @Post(':id') @HttpCode(202) @ApiOperation({ summary: 'Above' }) @Secure() cancel(
    @Param('id', ParseIntPipe) id: number,
  ) {
    return this.find(id);
  }
  @Post() @UseGuards({ canActivate: () => false }) create() {}
}

@Controller({ path: 'visits', scope: Scope.REQUEST })
class Visits {
  @Get() @Logged() count() {
    return 'one';
  }
}

async function serve() {
  const module = await compile({ providers: [Log, Security], controllers: [Orders, Visits], strict: true });
  const app = closeAfterTest(module.createNestApplication());
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  const call = async (path: string, method = 'GET') => {
    const response = await fetch(url + path, { method });
    return [response.status, await response.text()];
  };
  return { app, call };
}

it('intercepts handlers inside their guards and pipes, and keeps routes in their order', async () => {
  const { call } = await serve();
  expect(await call('/orders/latest')).toEqual([200, 'latest']);
  expect(await call('/orders/1')).toEqual([200, 'order 2']);
  expect(await call('/orders/2', 'POST')).toEqual([202, 'order 3']);
  expect(await call('/visits')).toEqual([200, 'one']);
  expect(trace.splice(0)).toEqual(['Log:latest', 'Log:find', 'Log:cancel', 'Log:find', 'Log:count']);

  const refused = [await call('/orders/13'), await call('/orders/x'), await call('/orders', 'POST')];
  expect(refused.map(([status]) => status)).toEqual([403, 400, 403]);
  expect([trace, logged.error]).toEqual([[], []]);
});

it('keeps Swagger data, whether the binding is written above or below it', async () => {
  const { paths } = SwaggerModule.createDocument((await serve()).app, new DocumentBuilder().build());
  expect(paths['/orders/{id}']).toMatchObject({
    get: {
      summary: 'Below',
      operationId: expect.stringContaining('find'),
      parameters: [{ name: 'id', schema: { type: 'number' } }],
    },
    post: { summary: 'Above' },
  });
});
