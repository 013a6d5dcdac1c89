export const USAGE = `Shows how an application is wired, without starting it.

Usage
  nestjs-cdi check   [module file]                  Validate the deployment
  nestjs-cdi explain [module file] Class[.method]   Show its chains, dependencies and observers
  nestjs-cdi diff    [module file] <from> <to>      Show what changes between two environments
  nestjs-cdi report  [module file]                  Write the wiring as one HTML page

The module file is the compiled root module. By default it is dist/app.module.js or dist/src/app.module.js.

Options
  --env <name>          The environment, whatever the application sets. check and report take several, and
                        by default cover the base file and every environment that has a file of its own
  --strict              check: warnings are problems too, unless the allow option names them
  --out <file>          report: where to write (default wiring.html)
  --export <name>       The export that is the root module (default AppModule, or the only module)
  --descriptor <file>   The base beans.xml. With this, forRootAsync() is not run and nothing is built
  --node-env <name>     NODE_ENV for the application's code (default the environment's name)
  --timeout <seconds>   How long one environment may take to load (default 60)
  --json                Print JSON
  -h, --help            Print this text
  -v, --version         Print the version

Exit code
  0 all is well, 1 the deployment has problems, 2 the command could not do its job`;
