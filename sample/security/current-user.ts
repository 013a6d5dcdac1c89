import { Inject } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import type { Request } from 'express';
import { RequestScoped } from 'nestjs-cdi';
import { Users } from './users.js';

/** The caller. There is one for each request, and yet the singletons that inject it stay singletons. */
@RequestScoped()
export class CurrentUser {
  readonly name: string;
  /** Undefined for a caller who is not known. */
  readonly role: string | undefined;

  constructor(@Inject(REQUEST) request: Request, users: Users) {
    const token = /^Bearer (\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    const user = token === undefined ? undefined : users.withToken(token);
    this.name = user?.name ?? '(anonymous)';
    this.role = user?.role;
  }
}
