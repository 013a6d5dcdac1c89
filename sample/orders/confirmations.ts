import { Injectable } from '@nestjs/common';
import { Observes } from 'nestjs-cdi';
import { Updated } from '../annotations.js';
import { Mailer } from './mailer.js';
import { Order } from './order.js';

@Injectable()
export class Confirmations {
  constructor(private readonly mailer: Mailer) {}

  /** Mail cannot be taken back, so this waits for the commit, and never runs after a rollback. */
  confirm(@Observes({ during: 'afterSuccess' }) @Updated() order: Order): void {
    this.mailer.send(order.customer, `Order ${order.id} is ${order.status}`);
  }
}
