function r = normrnd(mu, sigma, varargin)
% Normal random numbers.
if isempty(varargin)
    varargin = {size(mu + sigma)};
end
r = mu + sigma .* randn(varargin{:});
end
