import { describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, HttpCode, Param, ParseIntPipe, Post, Query, ValidationPipe } from '@nestjs/common';
import {
  ApiBearerAuth,
  ApiOperation,
  ApiProperty,
  ApiResponse,
  ApiTags,
  DocumentBuilder,
  SwaggerModule,
} from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { IsInt, Min } from 'class-validator';
import { ApplicationScoped, RequestScoped } from 'nestjs-cdi';
import { closeAfterTest } from '../support/boot.js';
import { serve, trace, traced, Traced } from './support.js';

class NewOrder {
  @ApiProperty({ minimum: 1 }) @IsInt() @Min(1) quantity: number;
}

const Nothing = () => () => undefined;

function ordersController(OnClass, OnMethod) {
  class Listing {
    @Get() @OnMethod() @ApiOperation({ summary: 'Inherited' }) list(@Query('page') page: number) {
      return [page];
    }
  }
  @ApiTags('orders')
  @OnClass()
  @ApiBearerAuth()
  @Controller('orders')
  class Orders extends Listing {
    @OnMethod() @Get('latest') latest() {
      return 'latest';
    }
    @ApiResponse({ status: 200, type: NewOrder }) @Get(':id') @OnMethod() one(@Param('id', ParseIntPipe) id: number) {
      return { id };
    }
    @Post() @OnMethod() @HttpCode(202) @ApiOperation({ summary: 'Place' }) place(@Body() order: NewOrder) {
      return { isInstance: order instanceof NewOrder };
    }
  }
  return Orders;
}

const documentOf = (app) => SwaggerModule.createDocument(app, new DocumentBuilder().addBearerAuth().build());

describe.each([
  ['a binding on its class', Traced, Nothing],
  ['bindings on its methods', Nothing, Traced],
  ['application scope', ApplicationScoped, Traced],
  ['request scope', RequestScoped, Traced],
])('a controller with %s', (_name, OnClass, OnMethod) => {
  const setup = () => traced({ controllers: [ordersController(OnClass, OnMethod)] });

  it('gives the OpenAPI document that plain Nest gives', async () => {
    const plain = await Test.createTestingModule({ controllers: [ordersController(Nothing, Nothing)] }).compile();
    const expected = documentOf(closeAfterTest(plain.createNestApplication()));
    expect(Object.keys(expected.paths)).toEqual(['/orders/latest', '/orders/{id}', '/orders']);
    const { app } = await serve(setup());
    expect(JSON.stringify(documentOf(app), null, 2)).toBe(JSON.stringify(expected, null, 2));
  });

  it('has its input validated and transformed before its interceptors run', async () => {
    const { get, post } = await serve(setup(), (app) => app.useGlobalPipes(new ValidationPipe({ transform: true })));
    expect((await post('/orders', { quantity: 0 })).status).toBe(400);
    expect(trace).toEqual([]);
    const accepted = await post('/orders', { quantity: 2 });
    expect([accepted.status, await accepted.json()]).toEqual([202, { isInstance: true }]);
    expect([await get('/orders/latest'), await get('/orders/7'), await get('/orders?page=3')]).toEqual([
      'latest',
      '{"id":7}',
      '[3]',
    ]);
    expect(trace).toEqual(['Orders.place', 'Orders.latest', 'Orders.one', 'Orders.list']);
  });
});
