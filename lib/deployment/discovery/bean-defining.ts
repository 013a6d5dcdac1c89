import type { ClassModel } from '../classes/class-model.js';

export const NOT_ANNOTATED = 'is not discovered, as it has no bean-defining annotation such as @Injectable()';

const NEST_WATERMARKS = ['__injectable__', '__controller__'];

export function hasBeanDefiningAnnotation({ type, beanDefining }: ClassModel): boolean {
  return beanDefining || (type !== undefined && NEST_WATERMARKS.some((key) => Reflect.hasMetadata(key, type)));
}
