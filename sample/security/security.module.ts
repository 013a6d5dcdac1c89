import { Module } from '@nestjs/common';
import { AuditInterceptor } from './audit.interceptor.js';
import { CurrentUser } from './current-user.js';
import { SecurityInterceptor } from './security.interceptor.js';
import { Users } from './users.js';

// Interceptors need no export. beans.xml enables them for the whole application.
@Module({ providers: [Users, CurrentUser, SecurityInterceptor, AuditInterceptor], exports: [CurrentUser] })
export class SecurityModule {}
