function varargout = warning(varargin)
  % RPdriver turns every warning on.
  varargout = cell(1, nargout);
end
