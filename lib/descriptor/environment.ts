export interface Environment {
  readonly name: string | undefined;
  /** Whether the name comes from the option or `CDI_ENV`. `NODE_ENV` is set for many other reasons. */
  readonly explicit: boolean;
}

/** The option, else `CDI_ENV`, else `NODE_ENV`. A blank value counts as unset. */
export function chooseEnvironment(option: string | undefined): Environment {
  const chosen = cleaned(option) ?? cleaned(process.env.CDI_ENV);
  return { name: chosen ?? cleaned(process.env.NODE_ENV), explicit: chosen !== undefined };
}

// On Windows, `set NODE_ENV=test && node main` leaves a space in the value.
function cleaned(value: string | undefined): string | undefined {
  const name = value?.trim();
  return name === '' ? undefined : name;
}
