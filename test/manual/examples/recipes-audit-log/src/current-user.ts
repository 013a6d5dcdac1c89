import { RequestScoped } from 'nestjs-cdi';

@RequestScoped()
export class CurrentUser {
  id: string | undefined;
}
