function varargout = ylim(varargin)
  varargout = repmat({zeros(1, 64)}, 1, nargout);  % Stands in for graphics handles.
end
