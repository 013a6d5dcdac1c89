import { Injectable } from '@nestjs/common';

@Injectable()
export class OrdersService {
  place() {}
}
