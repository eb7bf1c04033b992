// `import 'browseraccess/globals'`, before any module that takes the browser's own classes.
import { installGlobals } from './http/install-globals.ts';
import { Request, Response } from './index.ts';

installGlobals({ Request, Response });
Request.isLazy = true;
