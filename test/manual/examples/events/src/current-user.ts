import { RequestScoped } from 'nestjs-cdi';

@RequestScoped()
export class CurrentUser {
  name = 'anonymous';
}
