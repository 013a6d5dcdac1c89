import { Injectable, Logger } from '@nestjs/common';

/** Writes mail to the log, so that the sample needs no mail server. */
@Injectable()
export class Mailer {
  private readonly logger = new Logger(Mailer.name);

  send(to: string, subject: string): void {
    this.logger.log(`to ${to}: ${subject}`);
  }
}
