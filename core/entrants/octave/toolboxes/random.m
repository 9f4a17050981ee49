function r = random(name, varargin)
% Random numbers of a distribution that is given by its name.
switch lower(name)
    case {'normal', 'norm'}
        r = normrnd(varargin{:});
    case {'uniform', 'unif'}
        r = unifrnd(varargin{:});
    case {'exponential', 'exp'}
        r = exprnd(varargin{:});
    otherwise
        error('''random'' undefined for ''%s''. The ''random'' function belongs to the statistics package', name);
end
end
