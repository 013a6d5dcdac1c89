import { Controller } from '@nestjs/common';

/** Stands for the one that `nest new` makes. */
@Controller()
export class AppController {}
