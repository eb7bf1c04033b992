import { render } from 'preact';
import { Console } from './console.tsx';
import './styles/index.css';

render(<Console />, document.body);
