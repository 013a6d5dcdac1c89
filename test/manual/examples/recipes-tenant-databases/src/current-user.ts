import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { RequestScoped } from 'nestjs-cdi';

@RequestScoped()
export class CurrentUser {
  tenant?: string;
}

/** Stands for a reader's authentication. */
@Injectable()
export class SignIn implements CanActivate {
  constructor(private readonly user: CurrentUser) {}

  canActivate(context: ExecutionContext): boolean {
    this.user.tenant = context.switchToHttp().getRequest().headers.authorization;
    return true;
  }
}
