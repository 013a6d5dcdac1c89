import { Injectable } from '@nestjs/common';
import { TransactionDriver } from 'nestjs-cdi';

/** Gives transactions a beginning and an end, for checks that store nothing. */
@Injectable()
export class NoDatabaseDriver extends TransactionDriver<object> {
  run<R>(work: (tx: object) => Promise<R>): Promise<R> {
    return work({});
  }
}
