import { Logger } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';

const logger = new Logger('Http');

export function accessLog(request: Request, response: Response, next: NextFunction): void {
  response.once('finish', () => logger.log(`${request.method} ${request.originalUrl} ${response.statusCode}`));
  next();
}
