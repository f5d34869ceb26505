function varargout = loglog(varargin)
  global last_curve  % Read by plotted_sigma.
  last_curve = varargin{2};
  varargout = repmat({zeros(1, 64)}, 1, nargout);
end
